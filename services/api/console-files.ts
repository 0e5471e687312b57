import { existsSync } from "node:fs";
import { join } from "node:path";
import fastifyStatic from "@fastify/static";
import type { FastifyInstance } from "fastify";
import { RookeryError } from "../../shared/contracts/errors.ts";
import { PACKAGE_ROOT } from "../../shared/package-root.ts";
import { OPENAPI_PATH } from "./openapi.ts";

const ROOT = join(PACKAGE_ROOT, "dist/console");

/** Serves the console's files, and its page for any path that only the console's own router knows. */
export async function addConsole(app: FastifyInstance): Promise<void> {
  await app.register(fastifyStatic, { root: ROOT, serve: false, suppressWarning: true });

  // Their names carry a hash of their content.
  app.get<{ Params: { "*": string } }>("/assets/*", (request, reply) =>
    reply.sendFile(request.params["*"], join(ROOT, "assets"), { immutable: true, maxAge: "1y" }),
  );

  // The limit on routes does not cover this one by itself.
  app.setNotFoundHandler({ preHandler: app.rateLimit() }, (request, reply) => {
    const [path = ""] = request.url.split("?");
    // An MCP client whose key is refused looks under /.well-known for OAuth, and must not get a page.
    if (!["GET", "HEAD"].includes(request.method) || /^\/(api|assets|\.well-known)(\/|$)/.test(path)) {
      throw new RookeryError(
        "not_found",
        `there is no route ${request.method} ${path}; ${OPENAPI_PATH} lists them`,
      );
    }
    if (!existsSync(join(ROOT, "index.html"))) {
      throw new RookeryError("unavailable", "the console is not built; run `npm run build`");
    }
    const isFile = /^\/[\w-]+\.\w+$/.test(path) && existsSync(join(ROOT, path));
    return reply.code(200).sendFile(isFile ? path : "index.html", { maxAge: 0 });
  });
}
