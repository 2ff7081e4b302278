// biome-ignore lint/suspicious/noImportCycles: projects have them
import * as everything from './index.js';

export const LIMITS = { size: 5 };

// This closes a circle of imports.
export const isLogging = () => everything.log.level !== 'silent';
