import { ofKind, portOf, selected, type Manifest, type Pod } from "./charts.ts";
import { admits } from "./policies.ts";
import type { Sandbox } from "./sandbox.ts";
import { waitFor } from "../support/wait.ts";

const ROUTER = "10.244.0.1";

/** A pod that runs nothing of the charts', such as an Ingress controller's. */
export function bystander(namespace: string, name: string, port = 8080): Pod {
  return { name, namespace, labels: {}, spec: { containers: [{ ports: [{ containerPort: port }] }] } };
}

export const DNS = bystander("kube-system", "dns", 53);

/**
 * A network namespace for each pod, routed through the sandbox's own. There nftables does the work of Services
 * and of network policies, and dnsmasq knows the Services' names.
 */
export class PodNetwork {
  readonly #sandbox: Sandbox;
  readonly #objects: readonly Manifest[];
  readonly #pods: readonly Pod[];

  constructor(sandbox: Sandbox, objects: readonly Manifest[], pods: readonly Pod[]) {
    this.#sandbox = sandbox;
    this.#objects = objects;
    this.#pods = [DNS, ...pods];
  }

  addressOf(pod: Pod): string {
    return `10.244.0.${this.#pods.indexOf(pod) + 2}`;
  }

  addressOfService(name: string): string {
    return this.#services().find(({ metadata }) => metadata.name === name)!.ip;
  }

  /** What goes before a command to run it at a pod's address. */
  enter(pod: Pod): string[] {
    return ["nsenter", `--net=/run/netns/${pod.name}`];
  }

  resolverOf({ namespace }: Pod): string {
    const search = `${namespace}.svc.cluster.local svc.cluster.local cluster.local`;
    return `nameserver ${this.addressOf(DNS)}\nsearch ${search}\noptions ndots:5\n`;
  }

  async start(): Promise<void> {
    const links = this.#pods.map((pod, index) => {
      const address = this.addressOf(pod);
      return `ip netns add ${pod.name}
        ip link add name pod${index} up type veth peer name eth0 netns ${pod.name}
        ip address add ${ROUTER} peer ${address} dev pod${index}
        printf '%s\\n' 'link set lo up' 'link set eth0 up' 'address add ${address} peer ${ROUTER} dev eth0' \\
          'route add default via ${ROUTER}' | ${this.enter(pod).join(" ")} ip -batch -`;
    });
    await this.#sandbox.shell(`echo 1 >/proc/sys/net/ipv4/ip_forward\n${links.join("\n")}`);

    const services = this.#services();
    await this.#sandbox.start(["nft", "-f", "-"], { input: this.#rules(services) }).output();

    const names = services.map(
      ({ metadata: { name, namespace }, ip }: Manifest) =>
        `--host-record=${name}.${namespace}.svc.cluster.local,${ip}`,
    );
    const flags = ["--no-daemon", "--conf-file=/dev/null", "--no-resolv", "--no-hosts", "--local=/#/"];
    const dns = this.#sandbox.start([...this.enter(DNS), "dnsmasq", ...flags, ...names]);
    await waitFor("dnsmasq", () => dns.stderr.includes("started"));
  }

  #services(): Manifest[] {
    return ofKind(this.#objects, "Service")
      .filter(({ spec }) => spec.clusterIP !== "None")
      .map((service, index) => ({ ...service, ip: `10.96.0.${index + 1}` }));
  }

  #rules(services: readonly Manifest[]): string {
    const translations = services.flatMap(({ metadata, spec, ip }) => {
      const [pod] = selected(this.#pods, metadata.namespace, { matchLabels: spec.selector });
      return spec.ports.map(
        ({ port, targetPort, protocol = "TCP" }: Manifest) =>
          `ip daddr ${ip} ${protocol.toLowerCase()} dport ${port} dnat to ${this.addressOf(pod!)}:${portOf(pod!, targetPort)}`,
      );
    });
    const admitted = this.#pods.flatMap((to) =>
      to.spec.containers
        .flatMap(({ ports = [] }: Manifest) => ports)
        .flatMap(({ containerPort: port }: Manifest) =>
          this.#pods.flatMap((from) =>
            (["TCP", "UDP"] as const)
              .filter((protocol) => admits(this.#objects, { from, to, port, protocol }))
              .map((protocol) =>
                [this.addressOf(from), this.addressOf(to), protocol.toLowerCase(), port].join(" . "),
              ),
          ),
        ),
    );
    return `table ip pods {
      set refused { type ipv4_addr . ipv4_addr . inet_service; flags dynamic; }
      chain services {
        type nat hook prerouting priority dstnat
        ${translations.join("\n")}
      }
      chain policies {
        type filter hook forward priority filter
        ct state established,related accept
        meta l4proto icmp accept
        ip saddr . ip daddr . meta l4proto . th dport { ${admitted.join(", ")} } accept
        meta l4proto { tcp, udp } add @refused { ip saddr . ip daddr . th dport }
        meta l4proto tcp reject with tcp reset
        reject
      }
    }`;
  }

  /** Every connection that a policy has stopped so far, as `FROM -> TO:PORT`. */
  async refused(): Promise<string[]> {
    const { nftables } = JSON.parse(await this.#sandbox.shell("nft --json list set ip pods refused"));
    const nameOf = (ip: string): string => this.#pods.find((pod) => this.addressOf(pod) === ip)?.name ?? ip;
    const flows: Manifest[] = nftables.at(-1).set.elem ?? [];
    return flows.map(({ concat: [from, to, port] }) => `${nameOf(from)} -> ${nameOf(to)}:${port}`).sort();
  }
}
