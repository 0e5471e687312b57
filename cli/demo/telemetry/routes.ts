import * as bmp from "../../simulator/bmp.ts";
import { PLACES } from "./places.ts";

// What the head office's router hears from its provider, as BMP.

const [ORIGIN, AS_PATH, NEXT_HOP] = [1, 2, 3];
const SEQUENCE = 2;
const PROVIDER = { address: "203.0.113.254", asn: 64_700 };
const FLAP_EVERY_MS = 45_000;
const FLAPPING = PLACES.scanners;

type Route = Readonly<{ cidr: string; asn: number }>;

const provider = (): bmp.Peer => ({ ...PROVIDER, seconds: Math.floor(Date.now() / 1000) });

function announcement({ cidr, asn }: Route): Buffer {
  const attributes = [
    bmp.attribute(ORIGIN, [0]),
    bmp.attribute(AS_PATH, bmp.segment(SEQUENCE, 4, PROVIDER.asn, asn)),
    bmp.attribute(NEXT_HOP, bmp.ip(PROVIDER.address)),
  ];
  return bmp.update({ attributes, announced: [bmp.prefix(cidr)] }, provider());
}

/** What a router says each time that it connects. */
export function wholeTable(router: string): Buffer {
  const routes = Object.values(PLACES).filter(({ cidr }) => !cidr.includes(":"));
  return Buffer.concat([bmp.initiation(router), bmp.peerUp(provider()), ...routes.map(announcement)]);
}

/** One route comes and goes. */
export function changesBetween(earlierMs: number, ms: number): Buffer[] {
  const flaps = Math.floor(ms / FLAP_EVERY_MS);
  if (flaps === Math.floor(earlierMs / FLAP_EVERY_MS)) return [];
  const isBack = flaps % 2 === 0;
  return [
    isBack ? announcement(FLAPPING) : bmp.update({ withdrawn: [bmp.prefix(FLAPPING.cidr)] }, provider()),
  ];
}
