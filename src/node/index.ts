export { type FileFormat, type FileStorageOptions, fileStorage } from "./file.js";
