import { sep } from 'node:path';
import type { PathMappings } from '../closures/parcel-paths.js';

/**
 * A stored record's class names the files that it imports by their full paths. So once a project has moved or been
 * cloned, those paths have to lead to this copy of it.
 */
export class Moves {
  readonly #folders = new Map<string, string>();

  /** The most particular comes first. */
  get mappings(): PathMappings | undefined {
    return this.#folders.size > 0 ? [...this.#folders].sort(([a], [b]) => b.length - a.length) : undefined;
  }

  /** `earlier` are the folders in which the project has been that is now in `project`. */
  add(earlier: string[], project: string): void {
    for (const folder of earlier.filter((each) => each !== project)) {
      this.#folders.set(folder, project).set(project, project);
      // A package of a workspace moves with its neighbours.
      const [from, to] = [folder.split(sep), project.split(sep)];
      while (from.length > 2 && to.length > 2 && from.at(-1) === to.at(-1))
        [from.length, to.length] = [from.length - 1, to.length - 1];
      if (!project.startsWith(from.join(sep) + sep)) this.#folders.set(from.join(sep), to.join(sep));
    }
  }
}
