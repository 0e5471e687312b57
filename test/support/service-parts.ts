import { Bus } from "../../shared/bus/bus.ts";
import { connectNats } from "../../shared/bus/connection.ts";
import { ClickHouse } from "../../shared/clickhouse/client.ts";
import { LeaseKeeper, type ShardGroup } from "../../shared/cluster/leases.ts";
import { NodeMeter } from "../../shared/cluster/meter.ts";
import { createLogger } from "../../shared/log.ts";
import { migrate } from "../../shared/migrations/migrate.ts";
import { Database } from "../../shared/postgres/database.ts";
import { freshEngines } from "./engines.ts";

export type ServiceParts = Awaited<ReturnType<typeof serviceParts>>;

/** A service's real clients on fresh, migrated engines, for tests of one mechanism inside the test's process. */
export async function serviceParts(streamLimitBytes = 64 * 1024 * 1024) {
  const engines = await freshEngines();
  await migrate(engines);
  const log = createLogger({ level: "silent" });
  const nodeMeter = new NodeMeter("test");
  const meter = nodeMeter.for("test");
  const nats = await connectNats([engines.natsUrl], log);
  const db = new Database(engines.postgresUrl, { meter, name: "test" });
  const clickhouse = new ClickHouse(engines.clickhouseUrl, meter);

  return {
    engines,
    log,
    meter,
    db,
    clickhouse,
    nats: nats.connection,
    bus: new Bus(nats, { meter, streamLimitBytes }),
    metrics: () => nodeMeter.registry.metrics(),
    keepLeases: (group: ShardGroup) => new LeaseKeeper(group, { db, log, nodeId: "test" }),
    async close() {
      await Promise.all([nats.connection.close(), db.close(), clickhouse.close()]);
      await engines.drop();
    },
  };
}
