# A second partition, a secret from the environment, shared fields and a cron schedule.
# Its checks are UNKNOWN until an agent is enrolled in the partition.
#   INTRANET_PASSWORD=... rookery apply -f examples/branch-office.yaml
partitions:
  - { name: branch, description: Büro Zürich }

credentials:
  - { name: intranet, type: basic, username: monitor, password: "${INTRANET_PASSWORD}" }

checks:
  - &branch-service
    name: branch-database
    type: tcp
    partition: branch
    host: 127.0.0.1
    port: 5432
    interval: 30s
  - <<: *branch-service
    name: branch-files
    port: 445
  - name: branch-intranet
    type: http
    partition: branch
    url: http://127.0.0.1:8080/status
    credential: intranet
    expect_status: [200]
    cron: "*/5 8-18 * * mon-fri"
    timezone: Europe/Zurich
