const TRUST_DOMAIN = "spiffe://rookery";

export const POLLER_SPIFFE_ID = `${TRUST_DOMAIN}/poller`;

export type AgentIdentity = Readonly<{ tenant: string; partition: string; name: string }>;

export function agentSpiffeId({ tenant, partition, name }: AgentIdentity): string {
  return `${TRUST_DOMAIN}/tenant/${tenant}/partition/${partition}/agent/${name}`;
}

/** The SPIFFE ID in a certificate's alternative names, as Node prints them. It must be the only name. */
export function spiffeIdIn(subjectAltName: string | undefined): string | undefined {
  return /^URI:(spiffe:\/\/[\w/.-]+)$/.exec(subjectAltName ?? "")?.[1];
}

const AGENT_ID = new RegExp(
  `^${agentSpiffeId({ tenant: "([^/]+)", partition: "([^/]+)", name: "([^/]+)" })}$`,
);

export function agentIdentityIn(subjectAltName: string | undefined): AgentIdentity | undefined {
  const [, tenant, partition, name] = AGENT_ID.exec(spiffeIdIn(subjectAltName) ?? "") ?? [];
  return tenant && partition && name ? { tenant, partition, name } : undefined;
}
