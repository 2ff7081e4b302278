import { storeUnder } from '@afterglow/checkpoint/internal';
import { AfterglowError, type Checkpointer, type StoreBackend } from '@afterglow/core';
import { absoluteLocation } from '@afterglow/core/internal';
import type { Wiring } from '../command.js';
import type { Config } from '../config.js';
import { printError } from '../output.js';

/** The store that a job with this config would use, after `setCheckpointDir(location)` if there is a location. */
export async function configuredStore(
  { file, options: { checkpointer, checkpointerAt } }: Config,
  location: string | undefined,
  wiring: Wiring,
): Promise<StoreBackend> {
  if (location === undefined) {
    if (checkpointer) return storeOf(checkpointer, `The checkpointer in ${file}`);
    throw refuse(`The config ${file} has no checkpointer. Add that option, or give a LOCATION.`);
  }
  if (checkpointerAt)
    return storeOf(await checkpointerAt(absoluteLocation(location)), `The result of checkpointerAt in ${file}`);
  if (checkpointer) {
    throw refuse(
      `Both LOCATION and the checkpointer in ${file} say where the checkpoints are. ` +
        'Leave out LOCATION or --config, or give the config a checkpointerAt.',
    );
  }
  printError(
    `The config ${file} has no checkpointer or checkpointerAt, so LOCATION is read without any layer, such as compressed() or encrypted().`,
  );
  return wiring.storeAt(location);
}

function storeOf(checkpointer: Checkpointer, what: string): StoreBackend {
  const store = storeUnder(checkpointer);
  if (store) return store;
  throw refuse(
    `${what} was not made by checkpointer(store), so this command cannot list or remove its files. ` +
      'If the files are in a store, give a config with checkpointer(store). If not, manage them with the tools of that checkpointer.',
  );
}

function refuse(message: string): AfterglowError {
  return new AfterglowError('INVALID_ARGUMENT', message);
}
