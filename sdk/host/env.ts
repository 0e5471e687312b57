// The compiler names the module of an import after its file. docs/plugin-abi.md describes these.
export declare function get_config(buffer: usize, capacity: i32): i32;
export declare function log(level: i32, text: usize, length: i32): void;
export declare function submit_result(json: usize, length: i32): i32;
export declare function http_request(request: usize, length: i32, buffer: usize, capacity: i32): i32;
export declare function tcp_connect(host: usize, length: i32, port: i32, timeoutMs: i32): i32;
export declare function tcp_read(handle: i32, buffer: usize, capacity: i32, timeoutMs: i32): i32;
export declare function tcp_write(handle: i32, data: usize, length: i32, timeoutMs: i32): i32;
export declare function tcp_close(handle: i32): i32;
export declare function udp_sendto(
  host: usize,
  hostLength: i32,
  port: i32,
  data: usize,
  length: i32,
  timeoutMs: i32,
): i32;
export declare function websocket_connect(request: usize, length: i32, timeoutMs: i32): i32;
export declare function websocket_send(handle: i32, data: usize, length: i32, timeoutMs: i32): i32;
export declare function websocket_recv(handle: i32, buffer: usize, capacity: i32, timeoutMs: i32): i32;
export declare function websocket_close(handle: i32): i32;
