export { folderStore } from './folder-store.js';
export { limited } from './limited.js';
