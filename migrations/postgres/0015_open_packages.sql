CREATE INDEX open_edge_packages ON edge_packages (expires_at) WHERE status IN ('created', 'delivered');
