import type { IncomingMessage } from "node:http";
import { crc32 } from "node:zlib";
import { CARGO_STREAMS } from "../../shared/bus/streams.ts";
import type { ServiceContext } from "../../shared/cluster/service.ts";
import { getOrAdd } from "../../shared/collections.ts";
import { collectionReport, reportCollection } from "../../shared/contracts/collectors.ts";
import { RookeryError } from "../../shared/contracts/errors.ts";
import { parse } from "../../shared/contracts/validation.ts";
import { parseDocument } from "../../shared/documents.ts";
import { noteGarbage } from "../../shared/garbage.ts";
import { cached } from "../../shared/loops.ts";
import {
  CARGOES,
  COLLECTED_PATH,
  MAX_REQUEST_BYTES,
  REPORT_PATH,
  splitShipments,
  type Cargo,
} from "../../shared/shipments.ts";
import type { Admissions } from "./admissions.ts";
import type { CertifiedPeer } from "./peer.ts";

/** Past this share of a lane unread, shipments stay in the agents' spools, where what is dropped can be counted. */
const FULL_AT = 0.8;
const FULLNESS_TTL_MS = 500;
const MAX_SHIPMENTS = 1000;

/** Takes what agents' collectors have gathered, and puts it in the streams unread. */
export class Collected {
  readonly #context: ServiceContext;
  readonly #admissions: Admissions;
  readonly #isFull = new Map<string, () => Promise<boolean>>();

  constructor(context: ServiceContext, admissions: Admissions) {
    this.#context = context;
    this.#admissions = admissions;
  }

  async answer(request: IncomingMessage): Promise<object> {
    const { method, url, headers, socket } = request;
    const cargo = CARGOES.find((each) => url === COLLECTED_PATH + each);
    if (method !== "POST" || (!cargo && url !== REPORT_PATH))
      throw new RookeryError("not_found", "this poller does not collect that; upgrade the core");
    const peer = await this.#admissions.admit(socket);
    if (!(Number(headers["content-length"]) <= MAX_REQUEST_BYTES))
      throw new RookeryError("too_large", `send a Content-Length of at most ${MAX_REQUEST_BYTES}`);
    const chunks = await request.toArray().catch(() => {
      throw new RookeryError("invalid", "the request broke off");
    });
    const body = Buffer.concat(chunks as Buffer[]);
    noteGarbage(3 * body.length);

    if (cargo) return this.#publish(cargo, peer, body);
    const report = parse(collectionReport, parseDocument(body, "json", MAX_REQUEST_BYTES));
    return this.#context.rpc(reportCollection, { tenant: peer.tenant, agent: peer.name, report });
  }

  async #publish(cargo: Cargo, { tenant, partition, name }: CertifiedPeer, body: Buffer): Promise<object> {
    const shipments = splitShipments(body);
    if (!shipments || shipments.length > MAX_SHIPMENTS)
      throw new RookeryError("invalid", `the body must be up to ${MAX_SHIPMENTS} whole shipments`);
    const group = CARGO_STREAMS[cargo];
    const lane = crc32(`${tenant}.${name}`) % group.lanes.length;
    const stream = group.lanes[lane] ?? "";
    if (await getOrAdd(this.#isFull, stream, () => cached(FULLNESS_TTL_MS, () => this.#readFull(stream)))())
      throw new RookeryError("unavailable", `the stream ${group.name} is full of what is yet to be stored`);
    // One at a time: if a later one overtook a failed one, the repeat of that would be taken for stored.
    for (const shipment of shipments)
      await this.#context.bus.publishBytes(
        group,
        `${cargo}.${lane}.${tenant}.${partition}.${name}`,
        shipment,
      );
    return {};
  }

  async #readFull(stream: string): Promise<boolean> {
    const { streams, consumers } = this.#context.bus.manager;
    // If NATS cannot say, publishing will tell why.
    const info = await streams.info(stream).catch(() => undefined);
    if (!info || info.state.bytes < FULL_AT * info.config.max_bytes) return false;
    const readers = await consumers.list(stream).next();
    const unread = Math.max(
      ...readers.map(({ num_pending, num_ack_pending }) => num_pending + num_ack_pending),
    );
    if (readers.length === 0 || unread >= info.state.messages) return true;
    // What has been read is dropped early, so that the lane's size is that of what has not.
    await streams.purge(stream, { seq: info.state.last_seq - unread + 1 });
    return (await streams.info(stream)).state.bytes >= FULL_AT * info.config.max_bytes;
  }
}
