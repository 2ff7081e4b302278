// Jest gives a test a copy of `process.env`, which threads cannot share. So they are sent it whenever it has changed.

export interface EnvironmentUpdate {
  environment: NodeJS.ProcessEnv;
}

/** Returns a function that gives the environment if it has changed since the last call, or since this one. */
export function watchEnvironment(): () => EnvironmentUpdate | undefined {
  let known = JSON.stringify(process.env);
  return () => {
    const earlier = known;
    known = JSON.stringify(process.env);
    return known === earlier ? undefined : { environment: { ...process.env } };
  };
}

export function adoptEnvironment({ environment }: EnvironmentUpdate): void {
  for (const name of Object.keys(process.env)) if (!(name in environment)) delete process.env[name];
  Object.assign(process.env, environment);
}
