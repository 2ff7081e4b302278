import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { announce } from './programs.mjs';

/** Whether to run servers in containers. */
export async function useContainers() {
  const choice = process.env.AFTERGLOW_TEST_SERVERS;
  if (choice === 'containers' || choice === 'local') return choice === 'containers';
  if (choice) throw new Error(`AFTERGLOW_TEST_SERVERS must be "containers" or "local", but it is "${choice}".`);
  // testcontainers is slow to load, so look for a sign of an engine first.
  const signs = [
    '/var/run/docker.sock',
    join(process.env.XDG_RUNTIME_DIR ?? '/run', 'docker.sock'),
    join(homedir(), '.docker/run/docker.sock'),
    join(homedir(), '.docker/desktop/docker.sock'),
    join(homedir(), '.testcontainers.properties'),
  ];
  if (!process.env.DOCKER_HOST && !signs.some((path) => existsSync(path))) return false;
  const { getContainerRuntimeClient } = await import('testcontainers');
  return getContainerRuntimeClient().then(
    () => true,
    () => false,
  );
}

/** Starts `image` and publishes `port` on loopback. `ready` picks one of testcontainers' wait strategies. */
export async function startContainer({ image, port, command, env = {}, ready }) {
  const { GenericContainer, Wait } = await import('testcontainers');
  class LoopbackContainer extends GenericContainer {
    async beforeContainerCreated() {
      this.hostConfig.PortBindings = { [`${port}/tcp`]: [{ HostIp: '127.0.0.1', HostPort: '0' }] };
    }
  }
  const container = await new LoopbackContainer(image)
    .withExposedPorts(port)
    .withCommand(command)
    .withEnvironment(env)
    .withWaitStrategy(ready(Wait))
    .start();
  announce(image, 'testcontainers');
  return { address: `127.0.0.1:${container.getMappedPort(port)}`, stop: async () => void (await container.stop()) };
}
