<script setup lang="ts">
const { $session } = useNuxtApp();
const fields = reactive({ username: "", password: "" });
</script>

<template>
  <form @submit.prevent="$session.login({ ...fields })">
    <input v-model="fields.username" aria-label="username">
    <input v-model="fields.password" aria-label="password" type="password">
    <button type="submit">Log in</button>
  </form>
</template>
