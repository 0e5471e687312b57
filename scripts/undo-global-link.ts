// Mends `npm install --global GIT_URL`. npm prepares its temporary clone with a second npm, which inherits
// --global and so links the clone where the package is about to go. The first npm would then unpack through
// that link, into the clone that it is still reading and will delete.
import fs from "node:fs";
import { join } from "node:path";

const root = fs.realpathSync(join(import.meta.dirname, ".."));
const { npm_config_global_prefix: prefix, npm_package_name: name } = process.env;
const isTemporaryClone = /\/tmp\/git-clone[^/]+$/.test(root);
/** The second npm runs this script too, and needs its link until it ends. */
const isSecondNpm = process.env._PACOTE_NO_PREPARE_ !== undefined;

if (prefix !== undefined && name !== undefined && isTemporaryClone && !isSecondNpm) {
  const destination = join(prefix, "lib/node_modules", name);
  if (fs.existsSync(destination) && fs.realpathSync(destination) === root) {
    fs.unlinkSync(destination);
    fs.mkdirSync(destination);
  }
}
