// What a plugin imports from "rookery/sdk". The other files are internal.
export { Attempt, ErrorCode } from "./attempt";
export { clock } from "./clock";
export { readConfig } from "./config";
export { HttpOptions, HttpResponse, http } from "./http";
export { Json, JsonKind } from "./json";
export { log } from "./log";
export { MetricOptions, Result } from "./result";
export { TcpConnection, tcp, udp } from "./sockets";
export { Severity, Status, Tone, statusAbove, statusBelow, toneOf, worst } from "./status";
export { decodeBase64, decodeUtf8, encodeBase64, encodeUtf8, formatNumber } from "./text";
export { WebSocketConnection, WebSocketOptions, websocket } from "./websocket";
