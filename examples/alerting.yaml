# Devices, checks that follow them, and who is told when they fail.
# The core calls a loopback webhook only if it runs with ROOKERY_EGRESS_ALLOW=127.0.0.1.
#   WEBHOOK_SECRET=... rookery apply -f examples/alerting.yaml
devices:
  - { ip: 127.0.2.1, hostname: core-1, type: Router, tags: { role: core, site: Zürich } }
  - { ip: 127.0.2.21, hostname: db-1, type: Server, tags: { role: database, site: Zürich } }
  - { ip: 127.0.2.22, hostname: db-2, type: Server, tags: { role: database, site: Zürich } }

checks:
  - { name: core, type: icmp, host: 127.0.2.1, interval: 10s }
  # One for each device. Each database's port depends on its own ping, and that on the router.
  - { name: ping, type: icmp, devices: "type:Server ip:127.0.2.0/24", depends_on: [core], interval: 30s }
  - name: postgres
    type: tcp
    devices: "tags.role:database ip:127.0.2.0/24"
    port: 5432
    depends_on: [ping]
    tags: { team: data }

channels:
  - { name: ops, type: webhook, url: "http://127.0.0.1:9000/hook", secret: "${WEBHOOK_SECRET}" }

alert_rules:
  - { name: down, type: check_status, severity: critical, channels: [ops], remind_every: 1h }
  - { name: slow, type: metric, match: "tags.team:data", metric: latency_ms, above: 200, clear: 150, for: 5m }

maintenance_windows:
  - { name: backups, cron: "30 2 * * *", timezone: Europe/Zurich, duration: 45m, match: "tags.role:database" }

saved_queries:
  - { name: Unavailable devices, query: "in:devices is_available:false", pinned: true }
