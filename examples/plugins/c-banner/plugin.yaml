id: c-banner
name: Banner
version: 1.0.0
description: Reads the line with which a TCP service greets, and asks its health URL if it has one.
entrypoint: run_check
runtime: wasi-preview1
outputs: serviceradar.plugin_result.v1
capabilities: [get_config, log, submit_result, tcp_connect, tcp_read, tcp_write, tcp_close, http_request]
permissions:
  allowed_domains: [localhost, 127.0.0.1]
  allowed_networks: [127.0.0.0/8]
resources:
  requested_memory_mb: 4
  requested_cpu_ms: 500
  max_open_connections: 1
