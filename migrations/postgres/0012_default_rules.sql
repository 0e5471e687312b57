-- Made with the tenant and never again, so that a deleted one stays deleted and none arrives after a first `apply`.
CREATE FUNCTION add_default_rules(slug text) RETURNS void LANGUAGE sql AS $$
  INSERT INTO alert_rules (tenant, name, spec)
  SELECT slug, rule ->> 'name', rule || '{
    "enabled": true, "group_wait": "0s", "flap_count": 4, "flap_window": "10m", "flap_hold": "5m"
  }'
  FROM jsonb_array_elements('[
    {
      "name": "check-down", "type": "check_status", "severity": "critical", "for": "0s",
      "statuses": ["CRITICAL"], "fallback": true,
      "description": "A check is CRITICAL, and no other rule covers it"
    },
    {
      "name": "agent-lost", "type": "agent_status", "severity": "critical", "for": "30s",
      "description": "An agent, or every agent of a partition, is offline"
    },
    {
      "name": "certificate-expiring", "type": "metric", "severity": "warning", "for": "0s",
      "metric": "certificate_expires_in_days", "below": 14,
      "description": "A certificate that a check sees expires within two weeks"
    }
  ]') AS rule
  ON CONFLICT DO NOTHING
$$;

CREATE FUNCTION add_default_rules_of_new_tenant() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  PERFORM add_default_rules(NEW.slug);
  RETURN NULL;
END $$;
CREATE TRIGGER add_default_rules AFTER INSERT ON tenants
  FOR EACH ROW EXECUTE FUNCTION add_default_rules_of_new_tenant();

SET LOCAL ROLE rookery_system;
SELECT add_default_rules(slug) FROM tenants;
RESET ROLE;
