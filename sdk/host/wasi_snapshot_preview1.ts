export declare function clock_time_get(clock: i32, precision: i64, time: usize): i32;
export declare function poll_oneoff(subscriptions: usize, events: usize, count: i32, eventCount: usize): i32;
export declare function proc_exit(code: i32): void;
export declare function random_get(buffer: usize, length: i32): i32;
