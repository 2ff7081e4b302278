import { createRequire } from 'node:module';
import { dirname, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { currentFrames } from './frames.js';

/** Not from `import.meta`, which a CommonJS bundle leaves empty, and which Babel cannot compile for Jest's `require`. */
const ownName = currentFrames(1)[0]?.getFileName() ?? '[eval]';
const ownFile = ownName.startsWith('file:') ? fileURLToPath(ownName) : resolve(ownName);

/** The folder of core's own modules, which the build puts side by side. */
export const CORE_FOLDER = dirname(ownFile);

/** Loads core's dependencies, and Node's modules. */
export const requireFromCore = createRequire(ownFile);
