// Linux's numbers, which x64 and arm64 share.

export const NONBLOCK = 0x800;
export const CLOEXEC = 0x80000;
export const SOCK_DGRAM = 2;
export const SOL_SOCKET = 1;
export const SO_RCVBUF = 8;

/** Room for an address of either family. */
export const SOCKADDR_SIZE = 28;
export const PORT_AT = 2;

export const IP_FAMILIES = {
  4: { domain: 2, addressAt: 4, addressSize: 4 },
  6: { domain: 10, addressAt: 8, addressSize: 16 },
} as const;
export type IpFamily = (typeof IP_FAMILIES)[4 | 6];
