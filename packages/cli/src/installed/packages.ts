// Our other packages are optional peers. This file imports none of them, since any may be missing.

export function isInstalled(name: string): boolean {
  try {
    return Boolean(import.meta.resolve(name));
  } catch {
    return false;
  }
}

/** The package of ours that an import did not find, if that is what `error` says. */
export function missingPackageIn(error: unknown): string | undefined {
  const { code, message } = Object(error);
  return code === 'ERR_MODULE_NOT_FOUND' ? /^Cannot find package '(@afterglow\/[\w-]+)'/.exec(message)?.[1] : undefined;
}

export function howToInstall(name: string): string {
  return `This needs the package ${name}. Install it in the project that has @afterglow/cli.`;
}
