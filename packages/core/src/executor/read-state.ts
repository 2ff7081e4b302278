import type { ModuleLoader } from '../closures/module-loader.js';
import { type Outline, outlineOf, UNSEEN } from '../closures/outline.js';
import type { ImportNode } from '../closures/parcel.js';
import { RouteReader } from '../closures/routes.js';
import type { StateProbe } from '../protocol/state.js';

/** Never rejects. If an import fails, the task that needs it says so. */
export async function readState(probe: StateProbe, modules: ModuleLoader, setup?: unknown): Promise<Outline[]> {
  const roots = new Map<ImportNode | string, unknown>([
    ['global', globalThis],
    ['setup', setup],
  ]);
  for (const root of [...probe.imports, ...probe.routes.map(({ root }) => root)])
    if (typeof root !== 'string' && !roots.has(root))
      roots.set(root, (await modules.load(root).catch(() => ({ value: UNSEEN }))).value);
  const reader = new RouteReader();
  return probe.routes.map(({ root, steps }) => {
    try {
      return outlineOf(steps.reduce((value, step) => reader.step(value, step), roots.get(root)));
    } catch {
      return outlineOf(UNSEEN);
    }
  });
}
