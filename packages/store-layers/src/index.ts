export { type CompressedOptions, compressed } from './compressed.js';
export { type EncryptedOptions, encrypted } from './encrypted.js';
