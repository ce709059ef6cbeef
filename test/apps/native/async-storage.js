// Takes the place of AsyncStorage, which is a native module.
const items = new Map();

export default {
  getItem: async (key) => items.get(key) ?? null,
  setItem: async (key, value) => void items.set(key, value),
};
