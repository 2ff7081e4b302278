import type { ModuleLoader } from '../closures/module-loader.js';
import { BlockCodec } from '../codec/block-codec.js';
import type { Started, UserSetup } from '../protocol/messages.js';
import { toWire } from '../protocol/wire-error.js';
import { AfterglowError, messageOf } from '../support/errors.js';
import { readState } from './read-state.js';
import type { Resources } from './resources.js';

/** Calls the option `setup`. Its failure is returned, since a call that rejects loses its cause. */
export async function runSetup(
  { id, probe }: UserSetup,
  resources: Resources,
  modules: ModuleLoader,
): Promise<Started> {
  const setup = await resources.revive<() => unknown>(id);
  const before = probe && (await readState(probe, modules, setup));
  try {
    await setup();
  } catch (cause) {
    const error = new AfterglowError('USER_CODE', `The function given as setup failed: ${messageOf(cause)}`, { cause });
    return { error: toWire(error, new BlockCodec(resources.parcelLoader)) };
  }
  return { state: before && { before, after: await readState(probe, modules, setup) } };
}
