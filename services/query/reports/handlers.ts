import { handle, type Handler } from "../../../shared/cluster/service.ts";
import { gatherFacts, reviewReportScope, type Facts } from "../../../shared/contracts/report-facts.ts";
import type { SectionName } from "../../../shared/contracts/reports.ts";
import type { Engines } from "../engines.ts";
import { gatherAlerts } from "./alerts.ts";
import { gatherAvailability } from "./availability.ts";
import { gatherChanges } from "./changes.ts";
import { Gathering, type Retention } from "./gathering.ts";
import { gatherInterfaces } from "./interfaces.ts";
import { selectionProblems } from "./selection.ts";
import { gatherTalkers } from "./talkers.ts";

const GATHERERS: Readonly<Record<SectionName, (gathering: Gathering) => Promise<Facts>>> = {
  availability: gatherAvailability,
  top_talkers: gatherTalkers,
  busiest_interfaces: gatherInterfaces,
  alerts: gatherAlerts,
  inventory_changes: gatherChanges,
};

export function reportFactHandlers(engines: Engines, retention: Retention): Handler[] {
  return [
    handle(gatherFacts, (request) => GATHERERS[request.section](new Gathering(engines, retention, request))),
    handle(reviewReportScope, selectionProblems),
  ];
}
