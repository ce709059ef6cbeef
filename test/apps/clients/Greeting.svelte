<script>
import { auth } from "./svelte";
</script>

{#if $auth.status === "logged-in"}Hello, {$auth.user?.name}{:else}{$auth.status}{/if}
