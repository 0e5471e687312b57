import { hash, timingSafeEqual } from "node:crypto";
import type { LogRecord } from "../../../shared/logs/records.ts";
import { SnmpError } from "../../snmp/errors.ts";
import type { Engine, User } from "../../snmp/usm/algorithms.ts";
import { FLAG, enterScope, readEnvelope, wrapPdu, type Envelope } from "../../snmp/usm/message.ts";
import { textOf } from "../../snmp/values.ts";
import { Reader, TAG, Writer } from "../../snmp/wire/ber.ts";
import { encodeOid } from "../../snmp/wire/oids.ts";
import { PDU, WIRE_VERSION } from "../../snmp/wire/pdu.ts";
import type { Pair } from "../record-parts.ts";
import { logOf, readNotification, writePdu } from "./notification.ts";

/** Who may send. Without `communities`, any is accepted. */
export type Admitted = Readonly<{ communities: readonly string[] | undefined; users: readonly User[] }>;

export type Outcome = Readonly<
  { reply?: Buffer | undefined } & (
    | {
        kind: "taken";
        protocol: string;
        log: Omit<LogRecord, "observed" | "address">;
        /** Of an inform: the same each time that it is sent again. */
        fingerprint: string | undefined;
      }
    | { kind: "not_accepted" | "bad_message"; detail: string }
    /** A step of v3 that comes before an inform. */
    | { kind: "discovery" }
  )
>;

/** RFC 3414's usmStats counters, one of which a Report names. */
const REPORTS = { level: 1, time: 2, user: 3, engine: 4, digest: 5, decryption: 6 } as const;
const TIME_WINDOW_SECONDS = 150;
const SALT_BYTES = 8;
const NOBODY: User = { name: Buffer.alloc(0) };

const writer = new Writer();

function digestOf(bytes: Buffer | string): Buffer {
  return hash("sha256", bytes, "buffer");
}

function fingerprintOf(response: Buffer | undefined): string | undefined {
  return response && digestOf(response).toString("base64");
}

function versionOf(datagram: Buffer): Readonly<{ version: number; reader: Reader }> {
  const reader = new Reader(datagram);
  reader.enter(TAG.sequence);
  return { version: reader.integer(), reader };
}

export function isV3(datagram: Buffer): boolean {
  try {
    return versionOf(datagram).version === WIRE_VERSION["3"];
  } catch {
    return false;
  }
}

function receiveByCommunity(version: number, reader: Reader, { communities }: Admitted): Outcome {
  const name = version === WIRE_VERSION["1"] ? "1" : "2c";
  const community = reader.octets();
  if (communities?.some((each) => timingSafeEqual(digestOf(each), digestOf(community))) === false)
    return { kind: "not_accepted", detail: `its community of v${name} is not listed` };

  const notification = readNotification(reader);
  const { response } = notification;
  const how: Pair[] = [
    ["snmp.version", name],
    ["snmp.inform", response !== undefined],
  ];
  const log = logOf(notification, how, community);
  const taken = { kind: "taken", protocol: `v${name}`, log, fingerprint: fingerprintOf(response) } as const;
  if (!response) return taken;
  const message = writer.open(TAG.sequence);
  writer.integer(version);
  writer.octets(community);
  writer.raw(response);
  writer.close(message);
  return { ...taken, reply: writer.take() };
}

/** Tells the sender of an inform why it was not taken. That of a trap asks for no answer. */
function report(
  envelope: Envelope,
  engine: Engine,
  why: keyof typeof REPORTS,
  user = NOBODY,
): Buffer | undefined {
  if (!(envelope.flags & FLAG.reportable)) return undefined;
  let requestId = 0;
  if (!(envelope.flags & FLAG.encrypted)) {
    const { reader } = enterScope(envelope.rest);
    reader.enter();
    requestId = reader.integer() || 0;
  }
  const list = writer.open(TAG.sequence);
  const variable = writer.open(TAG.sequence);
  writer.octets(encodeOid(`1.3.6.1.6.3.15.1.1.${REPORTS[why]}.0`), TAG.oid);
  writer.integer(1, TAG.counter32);
  writer.close(variable);
  writer.close(list);
  const pdu = writePdu(PDU.report, requestId, writer.take());
  return wrapPdu({ id: envelope.id, engine, user: { name: envelope.userName, signer: user.signer } }, pdu);
}

function receiveByUser(datagram: Buffer, { users }: Admitted, own: Engine): Outcome {
  const envelope = readEnvelope(datagram);
  const { flags, engine, userName, code, salt, rest } = envelope;
  const isOwn = engine.engineID.equals(own.engineID);
  // The sender of a trap is the authority on the engine, and that of an inform must learn the receiver's.
  if (!isOwn && flags & FLAG.reportable && (engine.engineID.length === 0 || userName.length === 0))
    return { kind: "discovery", reply: report(envelope, own, "engine") };

  const name = textOf(userName, 32) ?? "";
  const refuse = (why: keyof typeof REPORTS, detail: string): Outcome => ({
    kind: "not_accepted",
    detail: `the user "${name}" ${detail}`,
    reply: report(envelope, own, isOwn ? why : "engine"),
  });
  const named = users.filter((each) => each.name.equals(userName));
  if (named.length === 0) return refuse("user", "is not listed");
  const fitting = named.filter(
    ({ signer, sealer }) =>
      !signer === !(flags & FLAG.authenticated) && !sealer === !(flags & FLAG.encrypted),
  );
  if (fitting.length === 0) return refuse("level", "has another security level");
  const user = fitting.find(({ signer }) => signer?.verify(datagram, code, engine.engineID) ?? true);
  if (!user) return refuse("digest", "has another authentication password or protocol");

  const isTimely =
    engine.engineBoots === own.engineBoots &&
    Math.abs(engine.engineTime - own.engineTime) <= TIME_WINDOW_SECONDS;
  if (isOwn && user.signer && !isTimely)
    return { kind: "discovery", reply: report(envelope, own, "time", user) };

  let scope: ReturnType<typeof enterScope>;
  try {
    if (user.sealer && salt.length !== SALT_BYTES) throw new SnmpError("garbage");
    scope = enterScope(user.sealer ? new Reader(user.sealer.open(rest.octets(), salt, engine)) : rest);
  } catch (error) {
    if (!user.sealer) throw error;
    return refuse("decryption", "has another privacy password or protocol");
  }
  const notification = readNotification(scope.reader);
  const { response } = notification;
  if (response && !isOwn) {
    const detail = `an inform must name the engine ${own.engineID.toString("hex")}`;
    const reply = report({ ...envelope, flags: flags | FLAG.encrypted }, own, "engine");
    return { kind: "not_accepted", detail, reply };
  }
  const how: Pair[] = [
    ["snmp.version", "3"],
    ["snmp.inform", response !== undefined],
    ["snmp.user", name],
  ];
  return {
    kind: "taken",
    protocol: "v3",
    log: logOf(notification, how),
    fingerprint: fingerprintOf(response),
    reply: response && wrapPdu({ id: envelope.id, engine: own, user, ...scope }, response),
  };
}

/** What one datagram amounts to. No outcome holds a community or a key, but the reply to an inform of v2c. */
export function receive(datagram: Buffer, admitted: Admitted, own: Engine): Outcome {
  try {
    const { version, reader } = versionOf(datagram);
    if (version === WIRE_VERSION["3"]) return receiveByUser(datagram, admitted, own);
    if (version !== WIRE_VERSION["1"] && version !== WIRE_VERSION["2c"]) throw new SnmpError("garbage");
    return receiveByCommunity(version, reader, admitted);
  } catch (error) {
    if (!(error instanceof SnmpError)) throw error;
    return { kind: "bad_message", detail: error.message.replace(/^the answer/, "it") };
  }
}
