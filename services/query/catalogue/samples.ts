import { RATES } from "../../../shared/contracts/device-metrics.ts";
import { COUNTERS } from "../../../shared/contracts/observations.ts";
import { VIRTUAL_METRICS } from "../../../shared/contracts/virtual-facts.ts";

// Every measured number as a row: the metrics of results, the columns of interfaces' samples, OTLP's and hypervisors'.

type Metric = Readonly<{ name: string; value: string; isThere: string }>;

/** IF-MIB's names in the order of COUNTERS, after `if` and before which `HC` marks the 64-bit ones. */
const MIB_NAMES = ["Octets", "UcastPkts", "MulticastPkts", "BroadcastPkts", "Errors", "Discards"].flatMap(
  (name) => [`In${name}`, `Out${name}`],
);
const WITH_WIDE_FORM = 8;

const METRICS: readonly Metric[] = [
  ...COUNTERS.flatMap((column, bit): Metric[] => {
    const [name, isThere] = [MIB_NAMES[bit] ?? "", `bitTest(present, ${bit})`];
    const narrow = { name: `if${name}`, value: column, isThere: `${isThere} AND NOT bitTest(wide, ${bit})` };
    return bit < WITH_WIDE_FORM
      ? [narrow, { name: `ifHC${name}`, value: column, isThere: `${isThere} AND bitTest(wide, ${bit})` }]
      : [narrow];
  }),
  { name: "ifAdminStatus", value: "admin_status", isThere: "admin_status > 0" },
  { name: "ifOperStatus", value: "oper_status", isThere: "oper_status > 0" },
  ...RATES.map((name) => ({ name, value: name, isThere: `isFinite(${name})` })),
];

const COMMON = "tenant, slot, check_name, agent, partition, device_uid, backfilled";

/** Which only OTLP's samples have. */
const NO_DETAILS = `'' AS unit, '' AS tags, '' AS metadata, CAST(NULL, 'Nullable(Bool)') AS is_delta, '' AS series`;

const OF_OTLP = `
  SELECT tenant, time, service_name, agent, partition, device_uid, false, 'schedule', 'otlp', metric_name, value,
    NULL, '', unit, tags, resource_attributes, is_delta, lower(hex(series))
  FROM otlp_samples FINAL`;

const OF_HYPERVISORS = `
  SELECT tenant, time, concat(cluster, '/', kind, '/', name), '', partition, device_uid, false, 'schedule', 'virtual',
    metric_name, value, NULL, '', '', toJSONString(map('kind', toString(kind), 'cluster', toString(cluster), 'host', toString(host), 'name', name)), '', NULL, id
  FROM virtual_samples FINAL ARRAY JOIN mapKeys(metrics) AS metric_name, mapValues(metrics) AS value`;

const OF_RESULTS = `
  SELECT ${COMMON}, trigger, if(type = 'snmp_device', 'snmp', type) AS metric_type, metric_name, value,
    CAST(NULL, 'Nullable(UInt32)') AS port_index, '' AS port_name, ${NO_DETAILS}
  FROM results FINAL ARRAY JOIN mapKeys(metrics) AS metric_name, mapValues(metrics) AS value`;

/** Only the metrics that a query can match are unfolded: there are thirty for each interface and poll. */
export function samplesSource(mayBe: (field: string, value: string) => boolean): string {
  const metrics = mayBe("metric_type", "snmp")
    ? METRICS.filter(({ name }) => mayBe("metric_name", name))
    : [];
  const isVirtual =
    mayBe("metric_type", "virtual") && VIRTUAL_METRICS.some((name) => mayBe("metric_name", name));
  const others = [OF_RESULTS, mayBe("metric_type", "otlp") && OF_OTLP, isVirtual && OF_HYPERVISORS]
    .filter(Boolean)
    .join(" UNION ALL ");
  if (metrics.length === 0) return `(${others})`;
  const listOf = (pick: (metric: Metric) => string): string => `[${metrics.map(pick).join(", ")}]`;
  return `(${others}
    UNION ALL
    SELECT ${COMMON}, 'schedule', 'snmp', metric_name, value, if_index, interface_uid, ${NO_DETAILS}
    FROM interface_samples FINAL
    ARRAY JOIN ${listOf(({ name }) => `'${name}'`)} AS metric_name, ${listOf(({ value }) => `toFloat64(${value})`)} AS value,
      ${listOf(({ isThere }) => isThere)} AS is_there
    WHERE is_there)`;
}
