// npm runs this after an install in a clone, before it packs one, and when it installs from a git URL.
import { existsSync, lstatSync, mkdirSync, realpathSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './root.js';
import { build, installDependencies } from './steps.js';

/**
 * For a git URL, npm makes a temporary clone and runs a second npm there to install the development packages. Under
 * --global the second npm is global too: it installs nothing, and replaces the package's global folder with a link to
 * the clone. The first npm would unpack through that link and then delete the clone, so the folder is put back.
 *
 * Whatever was in the folder is lost by then. So package.json has `bundleDependencies`, which makes npm unpack this
 * package before its dependencies instead of alongside them.
 */
function undoGlobalLink() {
  const { _PACOTE_NO_PREPARE_: gitUrl, npm_config_global_prefix: prefix, npm_package_name: name } = process.env;
  if (!gitUrl || !prefix) return;
  const folder = join(prefix, process.platform === 'win32' ? '' : 'lib', 'node_modules', name);
  if (!existsSync(folder) || !lstatSync(folder).isSymbolicLink() || realpathSync(folder) !== realpathSync(root)) return;
  unlinkSync(folder);
  mkdirSync(folder);
}

undoGlobalLink();
if (!existsSync(join(root, 'node_modules/esbuild'))) installDependencies();
build();
