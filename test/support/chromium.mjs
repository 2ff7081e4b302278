// Headless Chromium for tests. It is looked for in this order:
//   1. AFTERGLOW_TEST_CHROMIUM, the path of Chromium or Chrome
//   2. the PATH, and where macOS and Playwright keep it
//   3. Debian's package, installed with apt-get, if the tests run as root
import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import { chromium } from 'playwright-core';

const HOW =
  'The tests need Chromium. Install it (`sudo apt-get install chromium`, or `npx playwright-core install chromium`), ' +
  'or set AFTERGLOW_TEST_CHROMIUM to the path of Chromium or Chrome.';

/** Resolves to a Playwright browser. Playwright turns off Chromium's updates and background requests. */
export async function launchChromium() {
  const executablePath = process.env.AFTERGLOW_TEST_CHROMIUM || find() || (await install());
  // No name resolves, so the browser can reach nothing but the servers that tests start.
  const args = ['--disable-gpu', '--disable-quic', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'];
  return chromium.launch({ executablePath, args });
}

function find() {
  return [
    ...['chromium', 'chromium-browser', 'google-chrome'].flatMap(pathsOf),
    '/Applications/Chromium.app/Contents/MacOS/Chromium',
    '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
    chromium.executablePath(),
  ].find((path) => existsSync(path));
}

function pathsOf(name) {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  return folders.map((folder) => join(folder, name));
}

async function install() {
  if (process.getuid?.() !== 0 || !pathsOf('apt-get').some((path) => existsSync(path))) throw new Error(HOW);
  process.stderr.write("Installing Debian's Chromium…\n");
  const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' };
  const apt = (...args) => promisify(execFile)('apt-get', ['-qq', '-o', 'DPkg::Lock::Timeout=300', ...args], { env });
  try {
    await apt('update');
    await apt('install', '-y', '--no-install-recommends', 'chromium', 'fonts-liberation');
  } catch (cause) {
    throw new Error(`apt-get failed. ${HOW}`, { cause });
  }
  const installed = find();
  if (!installed) throw new Error(HOW);
  return installed;
}
