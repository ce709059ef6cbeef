// Takes the place of the native modules behind `Blob`, so that making a blob fails.
export default null;
