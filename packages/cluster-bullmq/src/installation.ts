import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { AfterglowError } from '@afterglow/core';
import { CORE_FOLDER, checkText, messageOf, type PathMappings } from '@afterglow/core/internal';

/** An application's folder, and the name in its package.json. */
export interface Project {
  folder: string;
  name?: string;
}

/** Where a driver's code is. */
export interface Installation {
  project: Project;
  packages: Record<string, string>;
}

/** The packages whose functions a driver may send. */
const PACKAGES = [
  'afterglow-rdd',
  ...[
    'core',
    'checkpoint',
    'cli',
    'cluster-bullmq',
    'format-parquet',
    'store-disk',
    'store-layers',
    'store-memory',
    'store-redis',
    'store-s3',
  ].map((name) => `@afterglow/${name}`),
];

export function afterglowVersion(): string {
  return JSON.parse(readFileSync(join(CORE_FOLDER, '..', 'package.json'), 'utf8')).version;
}

export function projectAt(root: string): Project {
  checkText('root', root);
  try {
    const folder = realpathSync(resolve(root));
    const file = join(folder, 'package.json');
    return { folder, name: existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')).name : undefined };
  } catch (cause) {
    const message = `Cannot read the application at ${root}: ${messageOf(cause)}. Give its folder as the root.`;
    throw new AfterglowError('INVALID_ARGUMENT', message, { cause });
  }
}

/** The project that the working directory is in. */
export function currentProject(): Project {
  for (let folder = process.cwd(); folder !== dirname(folder); folder = dirname(folder)) {
    if (existsSync(join(folder, 'package.json'))) return projectAt(folder);
  }
  return { folder: process.cwd() };
}

export function installationOf(project: Project): Installation {
  const packages: Record<string, string> = {};
  for (const name of PACKAGES) {
    const entry = resolveFrom(import.meta.url, name) ?? resolveFrom(join(project.folder, 'package.json'), name);
    if (entry) packages[name] = dirname(entry);
  }
  return { project, packages };
}

/** Maps the driver's folders to this machine's copies. An application with no copy here keeps its paths. */
export function mappingsFrom(driver: Installation, projects: Project[]): PathMappings {
  const copy = projects.find(({ name }) => name === driver.project.name);
  const { packages } = installationOf(copy ?? driver.project);
  const mappings: PathMappings = Object.entries(driver.packages)
    .filter(([name]) => name in packages)
    .map(([name, folder]) => [folder, packages[name]]);
  return copy ? [...mappings, [driver.project.folder, copy.folder]] : mappings;
}

function resolveFrom(file: string, name: string): string | undefined {
  try {
    return createRequire(file).resolve(name);
  } catch {
    return undefined;
  }
}
