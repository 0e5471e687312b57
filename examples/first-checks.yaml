# Checks of a Rookery that runs on this machine with its default ports.
#   rookery apply -f examples/first-checks.yaml
checks:
  - { name: loopback, type: icmp, host: 127.0.0.1, interval: 30s }
  - { name: agent-port, type: tcp, host: 127.0.0.1, port: 4801, interval: 10s, timeout: 2s }
  - name: api-ready
    type: http
    description: The API can serve
    url: http://127.0.0.1:4800/readyz
    expect_body: ok
    interval: 15s
    warning: { latency: 250ms }
    critical: { latency: 2s }
