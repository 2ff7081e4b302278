import type { S3 } from '@aws-sdk/client-s3';
import type { Address } from './address.js';
import { type ListedObject, listPages } from './listing.js';

/** Is given an object's key, or a subfolder's with its final `/`. */
type IsWanted = (key: string) => boolean;

/** Each wanted object below `folder`, once, without paging through all of a large subfolder that is not wanted. */
export async function* walk(s3: S3, folder: Address, isWanted: IsWanted): AsyncGenerator<ListedObject> {
  const seen = new Set<string>();
  for await (const object of walkWithRepeats(s3, folder, isWanted)) {
    if (!seen.has(object.key)) yield object;
    seen.add(object.key);
  }
}

/**
 * One deep listing is cheapest for many small subfolders, and a listing for each wanted subfolder is cheapest beside a
 * large unwanted one. So this starts with a deep listing, and switches to one for each subfolder once the pages of
 * unwanted keys outnumber the wanted subfolders.
 */
async function* walkWithRepeats(s3: S3, folder: Address, isWanted: IsWanted): AsyncGenerator<ListedObject> {
  let wastedPages = 0;
  let top: Awaited<ReturnType<typeof listTop>> | undefined;
  for await (const { objects, isLast } of listPages(s3, folder)) {
    const wanted = objects.filter(({ key }) => isWanted(key));
    yield* wanted;
    if (objects.length > 0) wastedPages += 1 - wanted.length / objects.length;
    if (isLast || wastedPages < 1) continue;

    top ??= await listTop(s3, folder, isWanted);
    if (wastedPages < top.subfolders.length) continue;
    yield* top.objects;
    for (const Key of top.subfolders) yield* walkWithRepeats(s3, { ...folder, Key }, isWanted);
    return;
  }
}

/** What is wanted of the objects and subfolders that lie directly in `folder`. */
async function listTop(s3: S3, folder: Address, isWanted: IsWanted) {
  const objects: ListedObject[] = [];
  const subfolders: string[] = [];
  for await (const page of listPages(s3, folder, { shallow: true })) {
    objects.push(...page.objects.filter(({ key }) => isWanted(key)));
    subfolders.push(...page.subfolders.filter(isWanted));
  }
  return { objects, subfolders };
}
