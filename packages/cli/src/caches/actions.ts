import { formatSize } from '@afterglow/core/backend';
import { type CacheStores, messageOf, withoutUrlSecrets } from '@afterglow/core/internal';
import { EXIT } from '../command.js';
import { counted, print, printError, printJson, table } from '../output.js';

export async function list(stores: CacheStores, where: string, json: boolean): Promise<number> {
  const caches = await stores.listCaches();
  const rows = caches.map(({ name, partitions, bytes }) => [name, String(partitions), formatSize(bytes)]);
  if (json) printJson(caches);
  else if (rows.length === 0) print(`There are no named caches in ${where}.`);
  else print(table([['NAME', 'PARTITIONS', 'SIZE'], ...rows]));
  return EXIT.ok;
}

export async function remove(stores: CacheStores, name: string, where: string, json: boolean): Promise<number> {
  const removed = await stores.removeCache(name);
  if (json) printJson(removed ?? null);
  if (!removed) {
    printError(`There is no cache "${name}" in ${where}. \`afterglow caches list\` shows the names.`);
    return EXIT.failed;
  }
  if (!json) print(`Removed "${name}": ${counted(removed.partitions, 'partition')}, ${formatSize(removed.bytes)}.`);
  return EXIT.ok;
}

/** A failure is only a warning, as in `sc.listCaches()`, so that a user who may not delete can still list. */
export async function sweep(stores: CacheStores): Promise<void> {
  try {
    const { applications, bytes } = await stores.sweep();
    if (applications > 0)
      printError(`Removed the data left by ${counted(applications, 'dead application')}, ${formatSize(bytes)} in all.`);
  } catch (error) {
    printError(
      `Could not remove the data that dead applications left in the store. ${withoutUrlSecrets(messageOf(error))}`,
    );
  }
}
