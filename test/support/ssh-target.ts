import { createHash, createPublicKey, generateKeyPairSync, verify } from "node:crypto";
import { once } from "node:events";
import type { AddressInfo } from "node:net";
import ssh2 from "ssh2";

/** Well formed, and nobody's. */
export const HOST_KEY = `ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAI${"A".repeat(43)}`;

export const newPrivateKey = (): string =>
  generateKeyPairSync("ec", { namedCurve: "P-256" })
    .privateKey.export({ type: "sec1", format: "pem" })
    .toString();

export function publicLineOf(privateKey: string, passphrase?: string): string {
  const key = ssh2.utils.parseKey(privateKey, passphrase) as ssh2.ParsedKey;
  return `${key.type} ${key.getPublicSSH().toString("base64")}`;
}

/** Reads the fields of an SSH blob in turn. It shares no code with what writes them. */
function reader(blob: Buffer) {
  let at = 0;
  const take = (size: number) => blob.subarray(at, (at += size));
  return {
    at: () => at,
    take,
    string: () => take(take(4).readUInt32BE()),
    uint64: () => Number(take(8).readBigUInt64BE()),
  };
}

function isSignedBy(point: Buffer, data: Buffer, signature: Buffer): boolean {
  const key = createPublicKey({
    key: { kty: "OKP", crv: "Ed25519", x: point.toString("base64url") },
    format: "jwk",
  });
  const fields = reader(signature);
  return String(fields.string()) === "ssh-ed25519" && verify(null, data, key, fields.string());
}

export function readCertificate(blob: Buffer) {
  const { at, take, string, uint64 } = reader(blob);
  const [, , point, serial, , keyId, principals] = [
    string(),
    string(),
    string(),
    uint64(),
    take(4),
    string(),
    string(),
  ];
  const [validAfter, validBefore, , extensions, , authority] = [
    uint64(),
    uint64(),
    string(),
    string(),
    string(),
    string(),
  ];
  const signed = blob.subarray(0, at());
  return {
    blob,
    point,
    serial,
    keyId: String(keyId),
    principal: String(principals.subarray(4)),
    extension: String(reader(extensions).string()),
    validAfter,
    validBefore,
    authority: authority.toString("base64"),
    isGenuine: isSignedBy(authority.subarray(-32), signed, string()),
  };
}

export type TargetOptions = {
  /** The text of `ca.pub`. */
  trusts?: string;
  password?: string;
  /** Takes the password only as keyboard-interactive, and then asks for this. */
  code?: string;
  publicKey?: string;
  hostKeys?: string[];
  port?: number;
  algorithms?: ssh2.Algorithms;
};
export type SshTarget = Awaited<ReturnType<typeof startSshTarget>>;

/** An SSH server on a loopback address, whose shell knows a few commands. */
export async function startSshTarget(ip: string, options: TargetOptions = {}) {
  const { hostKeys = [newPrivateKey()], algorithms } = options;
  const seen = {
    attempts: [] as string[],
    certificates: [] as ReturnType<typeof readCertificate>[],
    connections: new Set<ssh2.Connection>(),
    /** Bytes that `yes` has written. */
    written: 0,
    /** Lets `sink` start to read. */
    drink: () => {},
  };

  function authenticate(context: ssh2.AuthContext): void {
    const { password, code, publicKey, trusts = "" } = options;
    const offered: ssh2.AuthenticationType[] = ["publickey", code ? "keyboard-interactive" : "password"];
    const settle = (isRight: unknown) => (isRight ? context.accept() : context.reject(offered));
    seen.attempts.push(context.method);
    if (context.method === "password") return settle(!code && context.password === password);
    if (context.method === "keyboard-interactive") {
      return context.prompt([{ prompt: "Password: ", echo: false }], ([first]) => {
        if (first !== password) return settle(false);
        context.prompt([{ prompt: "Code: ", echo: true }], "Second factor", ([second]) =>
          settle(second === code),
        );
      });
    }
    if (context.method !== "publickey") return settle(false);
    const { key, blob, signature, username, hashAlgo } = context;
    if (!key.algo.includes("-cert-")) {
      if (!publicKey?.includes(key.data.toString("base64"))) return settle(false);
      return settle(
        !signature ||
          (ssh2.utils.parseKey(publicKey) as ssh2.ParsedKey).verify(blob!, signature, hashAlgo) === true,
      );
    }
    const certificate = readCertificate(key.data);
    seen.certificates.push(certificate);
    const isTrusted = certificate.isGenuine && trusts.includes(certificate.authority);
    settle(
      isTrusted && certificate.principal === username && isSignedBy(certificate.point, blob!, signature!),
    );
  }

  function runShell(channel: ssh2.ServerChannel, size: () => string): void {
    const commands: Record<string, (argument: string) => void> = {
      echo: (text) => channel.write(`${text}\n`),
      size: () => channel.write(`${size()}\n`),
      exit(status) {
        channel.exit(Number(status));
        channel.end();
      },
      spew: (bytes) => channel.write(`${"x".repeat(Number(bytes))}the end\n`, () => commands.exit!("0")),
      yes: () =>
        channel.write("y\n".repeat(8192), () =>
          setImmediate(() => ((seen.written += 16_384), commands.yes!(""))),
        ),
      sink(bytes) {
        const hash = createHash("sha256");
        let left = Number(bytes);
        channel.removeAllListeners("data").pause();
        channel.on("data", (data: Buffer) => {
          hash.update(data);
          if ((left -= data.length) === 0) channel.write(hash.digest("hex"));
        });
        seen.drink = () => channel.resume();
        channel.write("sinking\n");
      },
      /** Echoes from now on, byte for byte. */
      cat: () =>
        channel
          .removeAllListeners("data")
          .on("data", (data: Buffer) => channel.write(data))
          .write("cat\n"),
    };
    let line = "";
    channel
      .on("error", () => undefined)
      .on("data", (data: Buffer) => {
        const lines = (line + data).split("\n");
        line = lines.pop()!;
        for (const each of lines) commands[each.split(" ")[0]!]?.(each.replace(/^\S+ ?/, ""));
      });
  }

  const server = new ssh2.Server({ hostKeys, algorithms, banner: "Authorised use only" }, (client) => {
    seen.connections.add(client);
    client.on("error", () => undefined).on("close", () => seen.connections.delete(client));
    client.on("authentication", authenticate).on("session", (accept) => {
      let size = "";
      accept()
        .on("pty", (allow, _, { cols, rows }) => ((size = `${cols}x${rows}`), allow()))
        .on("window-change", (_, __, { cols, rows }) => (size = `${cols}x${rows}`))
        .on("shell", (allow) => runShell(allow(), () => size));
    });
  });
  await once(server.listen(options.port ?? 0, ip), "listening");
  return {
    port: (server.address() as AddressInfo).port,
    hostKeys,
    options,
    seen,
    async close() {
      for (const client of seen.connections) client.end();
      await new Promise((resolve) => server.close(resolve));
    },
  };
}
