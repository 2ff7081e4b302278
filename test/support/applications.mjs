import { newContext } from './context.mjs';
import { newFolder } from './files.mjs';

/** Each call of the result is another application, with the same checkpoint folder. That is its member `saved`. */
export function applications(defaults = {}) {
  const saved = newFolder();
  async function start(options = {}) {
    const sc = await newContext({ executors: 'inline', ...defaults, ...options });
    await sc.setCheckpointDir(saved);
    return Object.assign(sc, { said: () => sc.warnings.map(({ message }) => message).join('\n') });
  }
  return Object.assign(start, { saved });
}
