import { AfterglowError } from '@afterglow/core';
import { asStoreError, withoutUrlSecrets } from '@afterglow/core/internal';
import { howToInstall, missingPackageIn } from './installed/packages.js';

/** Names the package to install, if that is what is wrong. Any other error stays as it is. */
export function explained(cause: unknown): unknown {
  const name = missingPackageIn(cause);
  return name ? new AfterglowError('STORE_MISSING', howToInstall(name), { cause }) : cause;
}

/** For a store that someone else wrote, whose errors may have no code, and may quote a URL with a password. */
export function rethrowFromStore(error: unknown): never {
  const cause = explained(error);
  const { code, message } = asStoreError(cause);
  throw new AfterglowError(code, code === 'STORE_FAILED' ? withoutUrlSecrets(message) : message, { cause });
}
