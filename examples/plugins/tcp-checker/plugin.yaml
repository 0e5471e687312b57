id: tcp-checker
name: TCP checker
version: 1.0.0
description: Connects to a TCP port, times it, and may expect a greeting.
entrypoint: run_check
runtime: wasi-preview1
outputs: serviceradar.plugin_result.v1

capabilities:
  - get_config
  - log
  - submit_result
  - tcp_connect
  - tcp_read
  - tcp_close

permissions:
  # Loopback, so that it can be tried at once. Put the networks of your targets here, such as 192.0.2.0/24.
  # Add allowed_ports, such as [22, 25], to allow only those.
  allowed_networks:
    - 127.0.0.0/8
    - ::1/128

resources:
  requested_memory_mb: 4
  requested_cpu_ms: 500
  max_open_connections: 1
