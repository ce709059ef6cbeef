<script setup lang="ts">
import { useSession } from "tokenkeep/vue";

const state = useSession(useNuxtApp().$session);
</script>

<template>
  <p v-if="state.status === 'loading'">Loading</p>
  <LoginForm v-else-if="state.status === 'logged-out'" />
  <OrderList v-else :key="state.loginId" />
</template>
