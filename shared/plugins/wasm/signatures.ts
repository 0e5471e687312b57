import type { Signature } from "./layout.ts";

export const WASI = "wasi_snapshot_preview1";

/** `i` is an i32 and `I` an i64. Each function returns an i32, but for those in `WITHOUT_RESULT`. */
const ENV_PARAMS = {
  get_config: "ii",
  log: "iii",
  submit_result: "ii",
  http_request: "iiii",
  tcp_connect: "iiii",
  tcp_read: "iiii",
  tcp_write: "iiii",
  tcp_close: "i",
  udp_sendto: "iiiiii",
  websocket_connect: "iii",
  websocket_send: "iiii",
  websocket_recv: "iiii",
  websocket_close: "i",
} as const;
export type EnvFunction = keyof typeof ENV_PARAMS;

/** They only ever refuse, so they link with any parameters. */
export const CAMERA_FUNCTIONS: readonly string[] = ["open", "write", "heartbeat", "close"].map(
  (verb) => `camera_media_${verb}`,
);

const WASI_PARAMS = {
  args_get: "ii",
  args_sizes_get: "ii",
  environ_get: "ii",
  environ_sizes_get: "ii",
  clock_res_get: "ii",
  clock_time_get: "iIi",
  fd_advise: "iIIi",
  fd_allocate: "iII",
  fd_close: "i",
  fd_datasync: "i",
  fd_fdstat_get: "ii",
  fd_fdstat_set_flags: "ii",
  fd_fdstat_set_rights: "iII",
  fd_filestat_get: "ii",
  fd_filestat_set_size: "iI",
  fd_filestat_set_times: "iIIi",
  fd_pread: "iiiIi",
  fd_prestat_get: "ii",
  fd_prestat_dir_name: "iii",
  fd_pwrite: "iiiIi",
  fd_read: "iiii",
  fd_readdir: "iiiIi",
  fd_renumber: "ii",
  fd_seek: "iIii",
  fd_sync: "i",
  fd_tell: "ii",
  fd_write: "iiii",
  path_create_directory: "iii",
  path_filestat_get: "iiiii",
  path_filestat_set_times: "iiiiIIi",
  path_link: "iiiiiii",
  path_open: "iiiiiIIii",
  path_readlink: "iiiiii",
  path_remove_directory: "iii",
  path_rename: "iiiiii",
  path_symlink: "iiiii",
  path_unlink_file: "iii",
  poll_oneoff: "iiii",
  proc_exit: "i",
  proc_raise: "i",
  sched_yield: "",
  random_get: "ii",
  sock_accept: "iii",
  sock_recv: "iiiiii",
  sock_send: "iiiii",
  sock_shutdown: "ii",
} as const;
export type WasiFunction = keyof typeof WASI_PARAMS;

const WITHOUT_RESULT = ["log", "proc_exit"];

function signatures(module: string, table: Readonly<Record<string, string>>): [string, Signature][] {
  return Object.entries(table).map(([name, letters]) => [
    `${module}.${name}`,
    {
      params: Array.from(letters, (letter) => (letter === "I" ? "i64" : "i32")),
      results: WITHOUT_RESULT.includes(name) ? [] : ["i32"],
    },
  ]);
}

/** By `module.name`. */
export const HOST_SIGNATURES: ReadonlyMap<string, Signature> = new Map([
  ...signatures("env", ENV_PARAMS),
  ...signatures(WASI, WASI_PARAMS),
]);
