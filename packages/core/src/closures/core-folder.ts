import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';

/** The folder of core's own modules, which the build puts side by side. */
export const CORE_FOLDER = dirname(fileURLToPath(import.meta.url));
