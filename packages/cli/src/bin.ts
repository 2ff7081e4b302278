#!/usr/bin/env node
import { howToInstall, isInstalled } from './installed/packages.js';

// Even core is an optional peer, so that no package manager fetches it by name.
if (isInstalled('@afterglow/core')) {
  await (await import('./internal.js')).runAsProgram();
} else {
  console.error(`afterglow: ${howToInstall('@afterglow/core')}`);
  process.exitCode = 1;
}
