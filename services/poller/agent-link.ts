import { EventEmitter, setMaxListeners } from "node:events";
import type { WebSocket } from "ws";
import type { Job } from "../../shared/bus/jobs.ts";
import { TrafficWindow, rounded } from "../../shared/cluster/traffic-window.ts";
import { chunks } from "../../shared/collections.ts";
import type { AgentProfile, AgentState } from "../../shared/contracts/agents.ts";
import type { NodeReport } from "../../shared/contracts/node.ts";
import type { ProbeSecret } from "../../shared/contracts/probes.ts";
import {
  CLOSE_CODES,
  MAX_FRAME_ITEMS,
  MAX_SILENT_BEATS,
  agentFrame,
  readFrame,
  type AgentFrame,
  type Answer,
  type Assignment,
  type PollerFrame,
} from "../../shared/link.ts";
import { slowShareOf } from "../../shared/schedule/triage.ts";
import type { AgentIdentity } from "../../shared/spiffe.ts";

/** A job, as a link sees it. Exactly one of the two callbacks is called for each time that it is dealt. */
export type Task = Readonly<{
  job: Pick<Job, "probe" | "timeout_ms">;
  secret: ProbeSecret | undefined;
  secrets?: ProbeSecret[];
  further_secrets?: Assignment["further_secrets"];
  owner: Readonly<{
    answered: (task: Task, agent: string, answer: Answer) => void;
    lost: (tasks: readonly Task[]) => void;
  }>;
}>;

export type Peer = AgentIdentity & Readonly<{ address: string }>;

type Relayed = {
  [Type in "holding" | "spooled" | "terminal" | "terminal_taken"]: [Extract<AgentFrame, { type: Type }>];
};

/** An agent that lets a job run this far past its timeout is broken, though it still answers pings. */
const OVERDUE_MS = 30_000;

/** The poller's end of one admitted agent's link. */
export class AgentLink {
  readonly peer: Peer;
  readonly profile: AgentProfile;
  /** The frames that are not about jobs. */
  readonly frames = new EventEmitter<Relayed>();
  /** Called when jobs have ended, and so there is room for more. */
  onRoom: () => void = () => undefined;

  readonly #socket: WebSocket;
  readonly #ended = new AbortController();
  readonly #running = new Map<number, Readonly<{ task: Task; dealtAt: number; isSlow: boolean }>>();
  readonly #traffic = new TrafficWindow();
  #unsent: Assignment[] = [];
  #nextId = 0;
  #slowRunning = 0;
  #completed = 0;
  #silentBeats = 0;
  #pingedAt = 0;
  #isRetired = false;
  #state: AgentState | undefined;
  #refused = 0;
  #roundTripMs: number | null = null;

  constructor(socket: WebSocket, peer: Peer, profile: AgentProfile) {
    this.#socket = socket;
    this.peer = peer;
    this.profile = profile;
    setMaxListeners(0, this.#ended.signal);
    socket.on("message", (data) => this.#receive(data));
    socket.on("close", (_, reason) => this.#end(reason.toString() || "the connection closed"));
    socket.on("pong", () => {
      this.#silentBeats = 0;
      this.#roundTripMs = rounded(performance.now() - this.#pingedAt);
    });
  }

  /** Aborts when the link has ended, with the reason as text. */
  get signal(): AbortSignal {
    return this.#ended.signal;
  }

  get room(): number {
    return this.signal.aborted || this.#isRetired ? 0 : this.profile.capacity - this.#running.size;
  }

  /** For jobs whose targets timed out last time. */
  get slowRoom(): number {
    return Math.min(this.room, slowShareOf(this.profile.capacity) - this.#slowRunning);
  }

  get running(): number {
    return this.#running.size;
  }

  /** It gets no more jobs. */
  retire(): void {
    this.#isRetired = true;
  }

  /** Items of its spool that could not be taken. They are as lost as those that it dropped itself. */
  countRefused(items: number): void {
    this.#refused += items;
  }

  send(frame: PollerFrame): void {
    this.#socket.send(JSON.stringify(frame));
  }

  /** It goes out with the next `sendDealt`. */
  deal(task: Task, isSlow: boolean): void {
    const id = this.#nextId++;
    this.#running.set(id, { task, dealtAt: performance.now(), isSlow });
    if (isSlow) this.#slowRunning += 1;
    const { job, secret, secrets, further_secrets } = task;
    this.#unsent.push({ id, probe: job.probe, timeout_ms: job.timeout_ms, secret, secrets, further_secrets });
  }

  sendDealt(): void {
    for (const jobs of chunks(this.#unsent, MAX_FRAME_ITEMS)) this.send({ type: "jobs", jobs });
    this.#unsent = [];
  }

  beat(): void {
    const now = performance.now();
    const isOverdue = this.#running
      .values()
      .some(({ task, dealtAt }) => now - dealtAt > task.job.timeout_ms + OVERDUE_MS);
    if (isOverdue) {
      this.close(CLOSE_CODES.protocol, "a job was never answered");
    } else if (++this.#silentBeats > MAX_SILENT_BEATS) {
      this.close(CLOSE_CODES.going_away, "it stopped answering");
    } else {
      this.ping();
    }
  }

  ping(): void {
    this.#pingedAt = performance.now();
    this.#socket.ping(String(Date.now()));
  }

  close(code: number, reason: string): void {
    this.#socket.close(code, reason);
    this.#end(reason);
  }

  report(): NodeReport["links"][number] {
    const traffic = this.#traffic.sample();
    const state = this.#state;
    const load = {
      state: state ? { ...state, spool_dropped: state.spool_dropped + this.#refused } : null,
      running: this.#running.size,
      completed: this.#completed,
      rate: rounded(traffic.rate),
      round_trip_ms: this.#roundTripMs,
    };
    return { tenant: this.peer.tenant, name: this.peer.name, load, traffic };
  }

  #receive(data: unknown): void {
    const frame = readFrame(agentFrame, data);
    this.#silentBeats = 0;
    if (frame?.type === "answers") this.#takeAnswers(frame.answers);
    else if (frame?.type === "state") this.#state = frame.state;
    else if (frame?.type === "holding") this.frames.emit("holding", frame);
    else if (frame?.type === "spooled") this.frames.emit("spooled", frame);
    else if (frame?.type === "terminal") this.frames.emit("terminal", frame);
    else if (frame?.type === "terminal_taken") this.frames.emit("terminal_taken", frame);
    else this.close(CLOSE_CODES.protocol, "it sent a frame that is not valid");
  }

  #takeAnswers(answers: readonly Answer[]): void {
    const now = performance.now();
    for (const answer of answers) {
      const dealt = this.#running.get(answer.id);
      if (!dealt) continue;
      this.#running.delete(answer.id);
      if (dealt.isSlow) this.#slowRunning -= 1;
      this.#completed += 1;
      // UNKNOWN is the agent's failure. Any other status is the link doing its work.
      this.#traffic.add(now - dealt.dealtAt, answer.status === "UNKNOWN");
      dealt.task.owner.answered(dealt.task, this.peer.name, answer);
    }
    this.onRoom();
  }

  #end(reason: string): void {
    if (this.signal.aborted) return;
    const tasks = [...this.#running.values()].map(({ task }) => task);
    this.#running.clear();
    this.#ended.abort(reason);
    for (const [owner, ofOwner] of Map.groupBy(tasks, (task) => task.owner)) owner.lost(ofOwner);
  }
}
