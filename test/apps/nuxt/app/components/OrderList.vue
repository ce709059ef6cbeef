<script setup lang="ts">
const { $api, $session } = useNuxtApp();
const { loginId, user } = $session.getState();
const { data, refresh } = useFetch<string[]>("/orders", { $fetch: $api, key: `orders:${loginId}` });
</script>

<template>
  <h1>Hello, {{ user?.name }}</h1>
  <ul>
    <li v-for="order in data" :key="order">{{ order }}</li>
  </ul>
  <button type="button" @click="refresh()">Update</button>
</template>
