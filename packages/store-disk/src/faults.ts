import { constants } from 'node:os';
import { AfterglowError } from '@afterglow/core/backend';

/** Throws a file system's error as one that a user can act on. */
export type Fail = (cause: unknown) => never;

export function hasErrno(error: unknown, ...codes: string[]): boolean {
  return codes.includes((error as NodeJS.ErrnoException | undefined)?.code ?? '');
}

export function failure(action: string, folder: string): Fail {
  return (cause) => {
    if (cause instanceof AfterglowError) throw cause;
    const what = `Could not ${action} in ${folder} (${(cause as Error).message}).`;
    if (hasErrno(cause, 'ENOSPC', 'EDQUOT') || isQuotaError(cause)) {
      const remedy = 'The disk or your quota is full. Free some space, or choose a folder on a larger volume.';
      throw new AfterglowError('STORE_FULL', `${what} ${remedy}`, { cause });
    }
    if (hasErrno(cause, 'EACCES', 'EPERM', 'EROFS')) {
      const remedy = "Change the folder's permissions, or choose one that this user may read and write.";
      throw new AfterglowError('STORE_REFUSED', `${what} ${remedy}`, { cause });
    }
    const remedy = 'Check that this is a folder that can be written, on a healthy disk, or choose another.';
    throw new AfterglowError('STORE_FAILED', `${what} ${remedy}`, { cause });
  };
}

/** libuv has no name for EDQUOT, so Node reports it by its number. */
function isQuotaError(error: unknown): boolean {
  return (error as NodeJS.ErrnoException).errno === -constants.errno.EDQUOT;
}

export function ignore(): void {}
