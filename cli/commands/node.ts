import { SERVICE_NAMES, type ServiceName } from "../../shared/contracts/catalogue.ts";
import { invalid } from "../../shared/contracts/errors.ts";
import { NODE_NEEDS, requireSettings, type Settings } from "../../shared/settings.ts";
import { hostNode } from "../host-node.ts";
import { describeAdmin, print } from "../output.ts";
import { serve } from "../serve.ts";

function servicesIn(list: string | undefined): readonly ServiceName[] {
  const given = list?.split(",").map((name) => name.trim()) ?? [...SERVICE_NAMES];
  const unknown = given.find((name) => !SERVICE_NAMES.some((known) => known === name));
  if (unknown === undefined) return SERVICE_NAMES.filter((name) => given.includes(name));
  throw invalid([
    {
      field: "--services",
      message: `there is no service "${unknown}"; accepted: ${SERVICE_NAMES.join(", ")}`,
    },
  ]);
}

export function node(given: Settings, options: Readonly<{ services?: string }>): Promise<void> {
  const services = servicesIn(options.services);
  const settings = requireSettings(
    given,
    NODE_NEEDS,
    "`rookery engines` runs engines and prints their settings",
  );

  return serve(settings, async (lifetime) => {
    const showAdminPassword = (password: string): void => print(...describeAdmin(password));
    const hosted = await hostNode(settings, services, { showAdminPassword }, lifetime);
    const urls = services.flatMap((name) =>
      hosted.urlOf(name) ? `${name} on ${hosted.urlOf(name) ?? ""}` : name,
    );
    print(`Node ${hosted.id} is ready: ${urls.join(", ")}`);
  });
}
